// Virtual VDA 5050 2.0 vehicles, from npm's vda-5050-lib.
//
//     node vehicles.js mqtt://127.0.0.1:1883 FLEET.json
//
// FLEET.json is a list of objects, each with a `serial` and any of the keys of DEFAULTS. Once all are connected, this
// prints "ready". Each line of standard input, such as ["agv1", {"operatingMode": "MANUAL"}], changes what a vehicle
// reports.

const fs = require("node:fs");
const { createInterface } = require("node:readline");
const { AgvController, VirtualAgvAdapter } = require("vda-5050-lib");

const DEFAULTS = {
  x: 0,
  y: 0,
  map: "map",
  speed: 1, // metres per second
  speedup: 1, // how many times faster than real time everything happens
  battery: 1,
  range: 5000, // metres on a full battery
  charge_time: 3600, // seconds from empty to full
  report_every: 30, // seconds between states while nothing happens
  loss: 0, // the share of messages that is lost, each way
  as_published: false, // true leaves the library's departures from the standard in
  body: "", // a file in which its place, charge and load outlast a kill, as a real vehicle's do
  record: "", // a file that gets each of its states as a line, whether or not the broker is there
};

// The library as the standard would have it.
class StandardController extends AgvController {
  #done = new Set();

  _processInstantActions({ actions, ...header }) {
    super._processInstantActions({ ...header, instantActions: actions });
  }

  _processOrder(order) {
    const [first] = order.nodes ?? [];
    const deviation = first?.nodePosition?.allowedDeviationXY;
    if (deviation) first.nodePosition.allowedDeviationXy = deviation;
    if (first?.actions) first.actions = first.actions.filter(({ actionId }) => !this.#done.has(actionId));
    super._processOrder(order);
  }

  _acceptOrder(order, mode) {
    if (mode === "new") this.#done.clear();
    const base = order.nodes.filter((node) => node.released);
    for (const { actionId } of base.flatMap((node) => node.actions)) this.#done.add(actionId);
    super._acceptOrder(order, mode);
  }

  _emitConnectionStateChange(state) {
    super._emitConnectionStateChange(state);
    if (state !== "online" || !this.isStarted) return;
    this.publish("connection", { connectionState: "ONLINE" }, { retainMessage: true }).catch(() => {});
  }
}

// It writes its body before the controller can tell anyone of a change.
class LastingAdapter extends VirtualAgvAdapter {
  #written = "";

  attach(context) {
    super.attach({
      attached: (state) => {
        this.vehicleState.currentLoad = this.options.load ?? undefined;
        context.attached({ ...state, loads: this.options.load ? [this.options.load] : [] });
      },
    });
  }

  _onTick(...times) {
    super._onTick(...times);
    this.#write();
  }

  _loadAdded() {
    return this.#write(super._loadAdded());
  }

  _loadRemoved() {
    return this.#write(super._loadRemoved());
  }

  #write(passedOn) {
    const { position, batteryState, currentLoad } = this.vehicleState;
    const battery = batteryState.batteryCharge / 100;
    const text = JSON.stringify({ x: position.x, y: position.y, battery, load: currentLoad ?? null });
    if (text !== this.#written) {
      fs.writeFileSync(`${this.options.body}.new`, text);
      fs.renameSync(`${this.options.body}.new`, this.options.body);
      this.#written = text;
    }
    return passedOn;
  }
}

function withRadio(Controller, { loss, record }) {
  const isLost = () => Math.random() < loss;
  return class extends Controller {
    subscribe(topic, handler) {
      return super.subscribe(topic, (...message) => isLost() || handler(...message));
    }

    async publish(topic, message, options) {
      if (topic !== "state") return super.publish(topic, message, options);
      if (record) fs.appendFileSync(record, `${JSON.stringify({ ...message, time: Date.now() / 1000 })}\n`);
      return isLost() ? message : super.publish(topic, message, options);
    }
  };
}

function build(brokerUrl, given) {
  const left = given.body && fs.existsSync(given.body) ? JSON.parse(fs.readFileSync(given.body, "utf8")) : {};
  const own = { ...DEFAULTS, ...given, ...left };
  const Controller = withRadio(own.as_published ? AgvController : StandardController, own);
  const client = {
    interfaceName: "uagv",
    vdaVersion: "2.0.0",
    transport: { brokerUrl, reconnectPeriod: 500 },
  };
  const reporting = { publishStateInterval: 1000 * own.report_every, publishVisualizationInterval: 0 };
  return new Controller(
    { manufacturer: "virtual", serialNumber: own.serial },
    client,
    { ...reporting, agvAdapterType: own.body ? LastingAdapter : VirtualAgvAdapter },
    {
      initialPosition: { x: own.x, y: own.y, theta: 0, mapId: own.map, lastNodeId: "" },
      vehicleSpeed: own.speed,
      timeLapse: own.speedup,
      tickRate: Math.min(20 * own.speedup, 50),
      initialBatteryCharge: 100 * own.battery,
      batteryMaxReach: own.range,
      fullBatteryChargeTime: own.charge_time / 3600,
      body: own.body,
      load: own.load,
    },
  );
}

async function run(brokerUrl, path) {
  const fleet = {};
  for (const given of JSON.parse(fs.readFileSync(path, "utf8")))
    fleet[given.serial] = build(brokerUrl, given);
  const everyone = (verb) => Promise.all(Object.values(fleet).map((vehicle) => vehicle[verb]()));
  await everyone("start");
  const leave = () => {
    setTimeout(process.exit, 1000); // Without a broker, stop() waits for ever.
    everyone("stop").finally(process.exit);
  };
  process.on("SIGINT", leave).on("SIGTERM", leave);
  console.log("ready");
  for await (const line of createInterface({ input: process.stdin })) {
    const [serial, change] = JSON.parse(line);
    fleet[serial].updatePartialState(change, true);
  }
}

if (process.argv.length !== 4) {
  console.error("usage: node vehicles.js BROKER_URL FLEET.json");
  process.exit(2);
}
run(...process.argv.slice(2)).catch((error) => {
  console.error(`error: ${error?.message ?? "the broker cannot be reached"}`);
  process.exit(1);
});
