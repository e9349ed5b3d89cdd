import asyncio
from contextlib import suppress

from relocd.service.tasks import is_wanted


async def test_a_loop_ends_even_if_a_library_swallows_its_cancellation():
    async def loop():
        for _ in range(2):
            assert is_wanted()
            with suppress(asyncio.CancelledError):
                await asyncio.sleep(0.01)

    task = asyncio.create_task(loop())
    await asyncio.sleep(0)
    task.cancel()
    await asyncio.wait([task])
    assert task.cancelled()
