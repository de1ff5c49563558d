import numpy as np
import pytest

from ecgd.recordings.open import open_recording
from ecgd.recordings.recording import RecordingOptions


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "ecg.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        recording = open_recording(path, RecordingOptions(**options))
        return recording, np.concatenate(list(recording.blocks()))

    return read
