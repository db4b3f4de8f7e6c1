import pytest

from bayeslasso.tables import ReadOptions, read_table


@pytest.fixture
def read(tmp_path):
    """Save text or bytes and read them back. Keywords go to read_table or to ReadOptions, as they belong."""

    def save_and_read(content, **keywords):
        path = tmp_path / "data.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        request = {
            key: keywords.pop(key)
            for key in ("columns", "require", "drop", "levels", "keep_missing")
            if key in keywords
        }
        return read_table(path, ReadOptions(**keywords), **request)

    return save_and_read
