import sys

import pytest

from tests.support.daemon import LoopbackChannel

collect_ignore_glob = [] if sys.platform == "linux" else ["*"]


@pytest.fixture
def channel(tmp_path):
    return LoopbackChannel(tmp_path)


@pytest.fixture
def credentials(tmp_path):
    path = tmp_path / "tcp-replay"
    path.write_text('user = "desk7"\npassword = "s3cret-word"\n')
    path.chmod(0o600)
    return path
