// An evaluator written from evaluator.proto alone. Start it with: node server.js [HOST:PORT]
import { fileURLToPath } from "node:url";

import grpc from "@grpc/grpc-js";
import protoLoader from "@grpc/proto-loader";
import { ReflectionService } from "@grpc/reflection";
import { HealthImplementation } from "grpc-health-check";

const PROTO = new URL("../../proto/sensorfront/evaluator/v1/evaluator.proto", import.meta.url);
const MESSAGE_BYTES = 64 << 20;

// A made-up model of a row of radio masts. Put your own here.
function simulate({ height, masts }) {
  if (!(height > 0 && masts > 0)) throw new Error("height and masts must be above 0");
  return {
    cost: masts * (2 + 0.02 * height * height),
    reach: masts * 8.2 * Math.sqrt(height),
    wind_load: 0.8 * height - 25,
  };
}

function describe(_call, reply) {
  reply(null, {
    protocolVersion: 1,
    // All that follows is optional.
    inputs: [
      { name: "height", exampleJson: "12.5" },
      { name: "masts", exampleJson: "3" },
    ],
    outputs: [{ name: "cost" }, { name: "reach" }, { name: "wind_load" }],
    limits: { maxMessageBytes: MESSAGE_BYTES },
    modelVersion: "masts-1",
  });
}

function evaluate({ request }, reply) {
  const results = request.designsJson.map((text) => {
    try {
      return { status: "STATUS_OK", values: simulate(JSON.parse(text)) };
    } catch (error) {
      return { status: "STATUS_FAILED", message: error.message };
    }
  });
  reply(null, { requestId: request.requestId, results });
}

const definition = protoLoader.loadSync(fileURLToPath(PROTO), { defaults: true });
const server = new grpc.Server({ "grpc.max_receive_message_length": MESSAGE_BYTES });
server.addService(definition["sensorfront.evaluator.v1.EvaluatorService"], { describe, evaluate });
new HealthImplementation({ "": "SERVING" }).addToServer(server);
new ReflectionService(definition).addToServer(server);

const address = process.argv[2] ?? "127.0.0.1:50051";
server.bindAsync(address, grpc.ServerCredentials.createInsecure(), (error, port) => {
  if (error) throw error;
  console.log(`Serving on grpc://${address.replace(/\d+$/, port)}`);
});
process.once("SIGTERM", () => server.tryShutdown(() => process.exit()));
