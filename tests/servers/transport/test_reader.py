import subprocess
import sys

_CRASH = """
import sys
from pcad_stream import settings
from pcad_stream.transport.kafka.reader import read_topics

messages = read_topics(settings.load(settings.Kafka), sys.argv[1:])
raise RuntimeError(next(messages).value)
"""


def test_a_program_that_crashes_in_the_middle_of_a_topic_ends(site):
    site.send([b"first", b"second"])
    command = [sys.executable, "-c", _CRASH, site.curves]
    done = subprocess.run(command, env=site.environment(), capture_output=True, text=True, timeout=90)
    assert (done.returncode, "RuntimeError: b'" in done.stderr) == (1, True)
