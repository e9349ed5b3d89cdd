import asyncio
import io

from relocd.replay.recorder import Recorder
from relocd.service.settings import Settings
from tests.support.cad import until
from tests.support.towns import strip


async def test_a_recorder_outlasts_a_restart_of_the_broker_and_says_so(stage, tmp_path):
    region, log, said = strip(tmp_path / "strip"), io.BytesIO(), []
    recorder = Recorder(Settings(str(region.folder), mqtt=stage.broker.url), region)
    recording = asyncio.create_task(recorder.run(lambda: log, said.append))
    await until(lambda: said)
    stage.broker.kill()
    await until(lambda: len(said) == 2)
    stage.broker.start()
    await until(lambda: len(said) == 3)
    stage.cad().publish(b"after")
    await until(lambda: b'"text":"after"' in log.getvalue())
    recording.cancel()
    assert "is not recorded" in said[1]
