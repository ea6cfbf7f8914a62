"""A local Dask worker. It ends when its input does."""

import asyncio
import logging
import os
import shutil
import sys
import threading

from .cluster import settings


async def _serve(address: str, folder: str) -> None:
    import dask
    import distributed

    logging.disable(logging.CRITICAL)
    dask.config.set(settings())
    async with distributed.Worker(
        address,
        nthreads=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        local_directory=folder,
        memory_limit=0,
    ) as worker:
        await worker.finished()


def _end_with_input(folder: str) -> None:
    os.read(0, 1)
    shutil.rmtree(folder, ignore_errors=True)  # The sweep was killed, and cannot do it.
    os._exit(0)


if __name__ == "__main__":
    scheduler, scratch, home = sys.argv[1:]
    os.chdir(home)
    threading.Thread(target=_end_with_input, args=[scratch], daemon=True).start()
    asyncio.run(_serve(scheduler, scratch))
