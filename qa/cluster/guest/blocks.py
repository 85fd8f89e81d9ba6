"""Numbered blocks that the guest writes through the kernel's RBD client, and finds again."""

from guest.machine import Machine

MARK = "plain text that no device may show"


class Blocks:
    """Each block of the image is written at most once, so a lost write cannot be covered up."""

    def __init__(self, machine: Machine, image: str) -> None:
        self._machine = machine
        self._image = image
        self._device = f"/dev/rbd/{image}"
        self._note = f"/run/acknowledged.{image.replace('/', '.')}"
        self._acknowledged = 0

    def start_writing(self) -> None:
        self._map()
        self._machine.start(f"""
            for ((n = 0; ; ++n)); do
              printf '%-4096s' "{MARK} $n" | dd of={self._device} bs=4096 seek=$((n * 7)) \
                oflag=direct,sync iflag=fullblock status=none
              echo $((n + 1)) >{self._note}.new && mv {self._note}.new {self._note}
            done
        """)

    def await_more(self, count: int) -> None:
        self._machine.wait_until(f"[ $(cat {self._note}) -ge {self._acknowledged + count} ]")
        self.note_acknowledged()

    def note_acknowledged(self) -> None:
        self._acknowledged = int(self._machine.run(f"cat {self._note}"))

    def assert_whole(self) -> None:
        self._map()
        read = f"dd if={self._device} bs=4096 skip=$((n * 7)) count=1 iflag=direct status=none"
        loop = f"for ((n = 0; n < {self._acknowledged}; ++n)); do {read}; done"
        found = self._machine.run(f"{loop} | tr -s ' ' '\\n'; rbd unmap {self._image}").split()
        assert [int(word) for word in found if word.isdigit()] == list(range(self._acknowledged))

    def _map(self) -> None:
        self._machine.run(f"rbd map {self._image}; udevadm settle")
