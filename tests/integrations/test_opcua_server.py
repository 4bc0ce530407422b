import asyncio
import signal

import pytest
from asyncua import Client, ua
from asyncua.crypto.security_policies import SecurityPolicyBasic256Sha256

from kilnctl.config.reference import reference_config
from kilnctl.io.opcua.certificates import make_identity
from kilnctl.vocabulary.errors import InputError
from tests.support.processes import free_port, listening, wait_for


def test_it_is_off_by_default_and_never_open_to_all():
    assert reference_config().opcua_server is None
    with pytest.raises(InputError, match="anyone could connect"):
        reference_config(["opcua_server.port=4841"])


@pytest.mark.long
async def test_a_listed_client_reads_values_with_their_quality_and_can_change_nothing(make_rig):
    rig, port = make_rig("--minimal"), free_port()
    uris = {name: make_identity(rig.site, name).uri for name in ("scada", "stranger")}
    folder = rig.site / "certificates"
    own = (
        "--set=logic.values={twice: {formula: 2 * afterburner_o2}, hot: {formula: afterburner_temp_a > 850}}"
    )
    rig.sim()
    rig.run(f"--set=opcua_server={{port: {port}, clients: [certificates/scada.der]}}", own)
    wait_for(lambda: listening(port))

    async def client(name):
        made = Client(f"opc.tcp://127.0.0.1:{port}", timeout=60)
        if name:
            made.application_uri = uris[name]
            key = (folder / f"{name}.key").rename(folder / f"{name}.pem")
            await made.set_security(
                SecurityPolicyBasic256Sha256, folder / f"{name}.der", key, None, folder / "server.der"
            )
        return made

    for unwelcome in (None, "stranger"):
        with pytest.raises(ua.UaError):
            async with await client(unwelcome):
                pass

    async with await client("scada") as scada:
        index = await scada.get_namespace_index("urn:kilnctl:site")

        def node(name):
            return scada.get_node(ua.NodeId(name, index))

        async def until(name, code, value):
            async with asyncio.timeout(90):
                while True:
                    data = await node(name).read_data_value(raise_on_bad_status=False)
                    if (data.StatusCode.name, data.Value.Value) == (code, value):
                        return
                    await asyncio.sleep(0.1)

        rig.proxy.falsify(afterburner_o2=7.25, afterburner_temp_a=float("nan"))
        await until("signals.afterburner_o2", "Good", 7.25)
        await until("signals.afterburner_temp_a", "BadSensorFailure", None)
        await until("signals.twice", "Good", 14.5)
        await until("signals.hot", "BadSensorFailure", None)
        await until("status.charge_permit", "Good", False)
        assert await node("emissions.co.half_hour").read_data_type_as_variant_type() == ua.VariantType.Double
        with pytest.raises(ua.UaStatusCodeError):
            await node("status.charge_permit").write_value(True)
        with pytest.raises(ua.UaStatusCodeError):
            await node("status").add_variable(index, "mine", 1.0)
        rig.process.send_signal(signal.SIGSTOP)
        try:
            await until("signals.afterburner_o2", "BadNoCommunication", None)
        finally:
            rig.process.send_signal(signal.SIGCONT)
