import subprocess
import sys

from pcad_stream.formats import curve_message
from tests.support.examples import example


def test_the_subscribers_example_runs(trained_site, stars):
    site, odd = trained_site, next(star for star in stars if star.meta["kind"] == "three humps")
    site.send([curve_message.encode(odd)])
    site.worker(alert_rate=0.01)
    code = example("subscribing.md").replace("127.0.0.1:9092", site.kafka.bootstrap_servers[0])
    with subprocess.Popen(
        [sys.executable, "-uc", code.replace("pcad.alerts", site.alerts)], stdout=subprocess.PIPE
    ) as run:
        try:
            assert run.stdout.readline().decode().startswith(f"{odd.id} p=")
        finally:
            run.kill()
