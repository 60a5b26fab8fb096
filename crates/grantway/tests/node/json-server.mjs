// json-server as its own command sets it up, but on a free port and with its rows in memory.
import jsonServer from "json-server";

const app = jsonServer.create();
app.use(jsonServer.defaults());
app.use(jsonServer.router({ readings: [] }));

const server = app.listen(0, "127.0.0.1", () => {
  console.log(`listening 127.0.0.1:${server.address().port}`);
});
