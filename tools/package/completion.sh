#!/bin/bash
# Completion for `tandem`. Commands and options come from its help, so they cannot go out of date.

_tandem() {
  local word=${COMP_WORDS[COMP_CWORD]} before=${COMP_WORDS[COMP_CWORD - 1]} choices=
  if ((COMP_CWORD == 1)); then
    choices=$("$1" --help | sed -n 's/^  \([a-z]*\)  .*/\1/p')
  elif [[ ${COMP_WORDS[1]} == run ]]; then
    ((COMP_CWORD > 2)) || choices="ceph-osd ceph-objectstore-tool"
  elif [[ $word == -* ]]; then
    choices=$("$1" "${COMP_WORDS[1]}" --help 2>/dev/null | sed -n 's/^  \(--[a-z-]*\) .*/\1/p')
  else
    case $before in
      pool) choices="create check update keep watch" ;;
      cluster) choices="up down" ;;
      --class) choices="ssd hdd" ;;
      --format) choices="text json" ;;
      --mode) choices="writeback writethrough passthrough" ;;
    esac
  fi
  mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$word")
}

complete -o default -F _tandem tandem
