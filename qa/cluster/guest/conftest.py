import os
import shutil

import pytest

from guest import image
from harness import system


@pytest.fixture(scope="session")
def guest_image():
    if os.geteuid() != 0:
        pytest.fail("only root can make the guest's disk")
    folder = system.new_directory("tandem-guest.")
    try:
        image.make(folder)
        yield folder
    finally:
        shutil.rmtree(folder)
