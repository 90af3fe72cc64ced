from concurrent.futures import ThreadPoolExecutor
from queue import Empty

import pytest
from kombu import Connection


@pytest.fixture
def channel(tmp_path):
    options = {"data_folder_in": str(tmp_path), "data_folder_out": str(tmp_path)}
    with Connection(transport="jobs.transport:Transport", transport_options=options) as connection:
        yield connection.channel()


def test_readers_racing_a_writer_get_each_message_whole_and_once(channel, tmp_path):
    def read():
        numbers = []
        while True:
            try:
                message = channel._get("jobs")
            except Empty:
                continue
            if message is None:
                return numbers
            numbers.append(message["number"])

    with ThreadPoolExecutor(3) as threads:
        readers = [threads.submit(read) for _ in range(3)]
        for message in [*({"number": number, "bulk": "x" * 50_000} for number in range(60)), None, None, None]:
            channel._put("jobs", message)
    assert sorted(number for reader in readers for number in reader.result()) == list(range(60))
    assert not list(tmp_path.iterdir())


def test_a_message_left_empty_by_a_power_cut_is_dropped(channel, tmp_path):
    (tmp_path / "0_lost.jobs.msg").touch()
    channel._put("quick", "another queue's")
    channel._put("jobs", "next")
    assert channel._get("jobs") == "next"
    with pytest.raises(Empty):
        channel._get("jobs")
