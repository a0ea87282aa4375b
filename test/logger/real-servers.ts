// A real gRPC server with its client, and a real GraphQL server.
import grpc from '@grpc/grpc-js';
import { loadSync } from '@grpc/proto-loader';
import { createGraphQLError, createSchema, createYoga } from 'graphql-yoga';
import { onTestFinished } from 'vitest';
import { httpOrigin, tempFile } from '../support/origins.ts';

export const SHOP_PROTO = `syntax = "proto3";
package shop.v1;
import "google/protobuf/timestamp.proto";

service Orders {
  rpc Get(GetOrder) returns (Order);
  rpc Watch(GetOrder) returns (stream Order);
}
message GetOrder { int64 id = 1; }
message Order {
  enum State { UNKNOWN = 0; PAID = 1; SHIPPED = 2; }
  message Line { string title = 1; double price = 2; }
  int64 id = 1;
  State state = 2;
  repeated Line lines = 3;
  map<string, sint32> stock = 4;
  repeated int32 sizes = 5;
  google.protobuf.Timestamp paid_at = 6;
}
`;

const orderOf = (id, state) => ({
  id,
  state,
  lines: [{ title: 'Teapot', price: 24.5 }],
  stock: { Lisbon: -3 },
  sizes: [1, 300],
  paid_at: { seconds: 1_700_000_000 },
});

/** Starts the shop's server, and gives a client that reaches it through the proxy. */
export async function grpcShop(daemon, clientOptions = {}) {
  const { Orders } = grpc.loadPackageDefinition(
    loadSync(tempFile('shop.proto', SHOP_PROTO), { keepCase: true, longs: String }),
  ).shop.v1;
  const server = new grpc.Server();
  server.addService(Orders.service, {
    Get: ({ request: { id } }, done) =>
      id === '404'
        ? done({ code: grpc.status.NOT_FOUND, details: 'no order nº 404' })
        : done(null, orderOf(id, 'PAID')),
    Watch(call) {
      for (const state of ['PAID', 'SHIPPED']) call.write(orderOf(call.request.id, state));
      call.end();
    },
  });
  const port = await new Promise((resolve) =>
    server.bindAsync('127.0.0.1:0', grpc.ServerCredentials.createInsecure(), (_error, bound) => resolve(bound)),
  );
  const client = new Orders(`127.0.0.1:${daemon.port}`, grpc.credentials.createInsecure(), {
    'grpc.enable_http_proxy': 0,
    'grpc.http_connect_target': `dns:localhost:${port}`,
    ...clientOptions,
  });
  onTestFinished(() => {
    client.close();
    server.forceShutdown();
  });
  return {
    get: (id) => new Promise((resolve) => client.Get({ id }, (error, order) => resolve(error ?? order))),
    watch: (id) => client.Watch({ id }).toArray(),
  };
}

/** Gives the URL of a GraphQL Yoga server. */
export async function graphqlShop() {
  const schema = createSchema({
    typeDefs: `type User { id: ID, name: String, orders(first: Int): [Order] } type Order { id: ID, total: Float }
      type Query { user(id: ID): User, cart: Int }`,
    resolvers: {
      Query: {
        user: (_, { id }) => ({ id, name: 'Ada', orders: [{ id: 1, total: 24.5 }] }),
        cart: () => createGraphQLError('The cart has expired'),
      },
    },
  });
  const yoga = createYoga({ schema, batching: true, logging: false, maskedErrors: false });
  return `http://localhost:${await httpOrigin(yoga)}/graphql`;
}
