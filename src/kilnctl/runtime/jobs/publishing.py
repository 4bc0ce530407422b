"""Runs the read-only OPC UA server, if plant.yaml asks for one."""

import asyncio

from kilnctl.runtime.job import Job


def run(job: Job) -> None:
    if job.config.opcua_server:
        from kilnctl.runtime.opcua_view import serve  # heavy

        asyncio.run(serve(job, job.config.opcua_server))
    job.condition("certificate.server", None)
