"""The cases that are left out, each with its reason."""

import fnmatch

# Patterns of "SUITE.CASE", by reason.
_SKIPS = {
    "it returns at once for any store but BlueStore": [
        f"*/StoreTest.{case}/*"
        for case in (
            "BlueFS_*", "Blue[Ss]tore*", "CompressionTest", "FixSMRWritePointer", "KVDB*",
            "mergeRegionTest", "SpuriousReadErrorTest", "TrivialRemountFsck",
        )
    ],
    "it connects to an address outside this machine, and reaches no store": [
        "LibRadosMiscConnectFailure.ConnectTimeout",
    ],
}


def reason_to_skip(case: str) -> str | None:
    for reason, patterns in _SKIPS.items():
        if any(fnmatch.fnmatchcase(case, pattern) for pattern in patterns):
            return reason
    return None
