// A real OpenID provider on loopback, which prints its issuer. Given no port, it ends when its input closes.
// The resource `urn:AUDIENCE:ALGORITHM` gets a JWT for that audience, signed with that algorithm,
// or an opaque token if the algorithm is `opaque`.
import { generateKeyPairSync } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import Provider from "oidc-provider";

const [port] = process.argv.slice(2);
const server = createServer().listen(port ?? 0, "127.0.0.1");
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
    {
      client_id: "grantway",
      client_secret: "secret",
      // A native client may come back to any port on loopback.
      application_type: "native",
      redirect_uris: ["http://127.0.0.1/_grantway/sign-in/callback"],
    },
  ],
  // These are given only at UserInfo.
  claims: { openid: ["sub", "farm"], email: ["email", "email_verified"] },
  findAccount: (_context, sub) => ({
    accountId: sub,
    claims: () => ({ sub, farm: "hill", email: `${sub}@farm.example`, email_verified: sub !== "unverified" }),
  }),
  ttl: { ClientCredentials: 600 },
  features: {
    introspection: { enabled: true },
    revocation: { enabled: true },
    clientCredentials: { enabled: true },
    resourceIndicators: {
      enabled: true,
      getResourceServerInfo(_context, resource) {
        const [, audience, alg] = resource.split(":");
        const accessTokenFormat = alg === "opaque" ? "opaque" : "jwt";
        return { audience, scope: "data:read data:write", accessTokenFormat, jwt: { sign: { alg } } };
      },
    },
  },
});

server.on("request", provider.callback());
if (!port) process.stdin.resume().on("end", () => process.exit());
console.log(`issuer ${issuer}`);
