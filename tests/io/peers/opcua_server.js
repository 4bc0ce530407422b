// A secured server on node-opcua. Usage: node opcua_server.js PORT FOLDER
// It admits the user "kiln", and the clients whose certificates are in FOLDER/trusted/certs.
const { createHash } = require("node:crypto");
const ua = require("node-opcua");

async function main(port, folder) {
  const server = new ua.OPCUAServer({
    port: Number(port),
    host: "127.0.0.1",
    hostname: "127.0.0.1",
    resourcePath: "/UA/Plc",
    allowAnonymous: false,
    securityModes: [ua.MessageSecurityMode.SignAndEncrypt],
    securityPolicies: ["Basic256Sha256", "Aes128_Sha256_RsaOaep", "Aes256_Sha256_RsaPss"].map((name) => ua.SecurityPolicy[name]),
    serverCertificateManager: new ua.OPCUACertificateManager({ rootFolder: folder, automaticallyAcceptUnknownCertificate: false }),
    userCertificateManager: new ua.OPCUACertificateManager({ rootFolder: `${folder}/users` }),
    userManager: { isValidUser: (user, password) => user === "kiln" && password === "correct-horse" },
  });
  await server.initialize();
  const space = server.engine.addressSpace;
  const namespace = space.registerNamespace("urn:kilnctl:plc");
  const plant = namespace.addObject({ organizedBy: space.rootFolder.objects, browseName: "Plant" });
  const add = (name, dataType, value) => {
    const variable = namespace.addVariable({ componentOf: plant, browseName: name, nodeId: `s=${name}`, dataType });
    variable.setValueFromSource({ dataType, value });
    return variable;
  };
  for (const [name, value] of Object.entries({ afterburner_temp_a: 912.5, afterburner_o2: 8.5, flue_flow: 2800, stack_co: 12, stack_o2: 9 })) {
    add(name, "Float", value);
  }
  const [counter, feeder] = [add("plc_counter", "UInt16", 1), add("feeder_running", "Boolean", false)];
  // Shows what the writes did, as node-opcua understood them.
  add("heartbeat", "UInt16", 0).on("value_changed", ({ value }) => counter.setValueFromSource({ dataType: "UInt16", value: value.value + 1 }));
  add("charge_permit", "Boolean", false).on("value_changed", ({ value }) => feeder.setValueFromSource(value));
  await server.start();
  console.log(`ready ${createHash("sha1").update(server.getCertificate()).digest("hex")}`);
}

main(...process.argv.slice(2));
