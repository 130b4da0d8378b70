// A client that knows nothing but proto/. With `localgibbs serve` running:
//
//     npm install && node colors.js 127.0.0.1:50051

import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import grpc from "@grpc/grpc-js";
import loader from "@grpc/proto-loader";

const contract = loader.loadSync("localgibbs/v1/service.proto", {
  includeDirs: [fileURLToPath(new URL("../../proto", import.meta.url))],
  longs: String, // a JavaScript number would round seeds, ids and versions
  defaults: true,
});
const { ObjectService } = grpc.loadPackageDefinition(contract).localgibbs.v1;
const address = process.argv[2] ?? "127.0.0.1:50051";
const service = new ObjectService(address, grpc.credentials.createInsecure());

const call = (method, request) =>
  promisify(service[method].bind(service))(request, { deadline: Date.now() + 60_000 });

/** The reference to a new object. Its uid keeps a later object of that name from answering. */
async function create(name, description) {
  const { object } = await call("CreateObject", { name, description });
  return { name, uid: object.info.uid };
}

/** States come as little-endian integers of `width` bytes. */
const unpack = ({ data, width }) =>
  Array.from({ length: data.length / width }, (_, i) => data.readUIntLE(i * width, width));

const labels = (...texts) => ({ labels: { items: texts.map((text) => ({ text })) } });

try {
  const torus = { lattice: { shape: ["4294967296", "4294967296"] } };
  const plane = await create("node-plane", {
    graph: torus,
    model: { coloring: { q: 260 } },
    seed: 7,
  });
  const points = await call("Sample", {
    object: plane,
    vertices: { coordinates: { values: [0, 0, 5, -3] } },
  });

  const magnet = await create("node-magnet", {
    graph: torus,
    model: { ising: { coupling: { uniform: [0.06] } } },
    seed: "18446744073709551615",
  });
  const spins = await call("Window", { object: magnet, origin: { values: [-2, 9] }, shape: [4, 8] });

  const towns = await create("node-towns", {
    graph: { explicitGraph: { edges: labels("Oslo", "Bergen", "Bergen", "Tromsø") } },
    model: { coloring: { q: 7 } },
  });
  const channels = await call("Sample", { object: towns, vertices: labels("Tromsø", "Bergen") });

  console.log(
    JSON.stringify({
      points: unpack(points.states),
      spins: unpack(spins.states),
      channels: unpack(channels.states),
    }),
  );
} catch (error) {
  console.error(error.metadata?.get("localgibbs-reason")[0] ?? "FAILED", error.message);
  process.exitCode = 1;
} finally {
  service.close();
}
