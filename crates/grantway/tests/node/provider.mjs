// A real OpenID provider on a free loopback port. It prints its issuer, and ends when its input closes.
// The resource `urn:AUDIENCE:ALGORITHM` gets a JWT for that audience, signed with that algorithm.
import { generateKeyPairSync } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import Provider from "oidc-provider";

const server = createServer().listen(0, "127.0.0.1");
await once(server, "listening");
const issuer = `http://127.0.0.1:${server.address().port}`;

const key = (type, options) => generateKeyPairSync(type, options).privateKey.export({ format: "jwk" });
const provider = new Provider(issuer, {
  jwks: { keys: [key("rsa", { modulusLength: 2048 }), key("ec", { namedCurve: "P-256" }), key("ed25519")] },
  clients: [
    {
      client_id: "meter",
      client_secret: "secret",
      grant_types: ["client_credentials"],
      redirect_uris: [],
      response_types: [],
    },
  ],
  ttl: { ClientCredentials: 600 },
  features: {
    devInteractions: { enabled: false },
    clientCredentials: { enabled: true },
    resourceIndicators: {
      enabled: true,
      getResourceServerInfo(_context, resource) {
        const [, audience, alg] = resource.split(":");
        return { audience, scope: "data:read data:write", accessTokenFormat: "jwt", jwt: { sign: { alg } } };
      },
    },
  },
});

server.on("request", provider.callback());
process.stdin.resume().on("end", () => process.exit());
console.log(`issuer ${issuer}`);
