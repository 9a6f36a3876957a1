// What the Python side sends. Points are metres, and times are seconds on the allocator's clock.

type Point = [number, number];

interface Place {
  name: string;
  position: Point;
  role: "" | "charger" | "parking" | "station" | "storage";
}

interface Lane {
  corners: Point[];
  one_way: boolean;
}

interface Site {
  /** The low and the high corner; none on an open floor without places. */
  bounds: [Point, Point] | null;
  y_down: boolean;
  is_open: boolean;
  image: { url: string; origin: [number, number, number]; resolution: number } | null;
  lanes: Lane[];
  walls: Point[][];
  places: Place[];
  rack_size: number;
}

type TaskState =
  | "QUEUED"
  | "ASSIGNED"
  | "STARTED"
  | "DONE"
  | "FAILED"
  | "CANCELLING"
  | "CANCELLED"
  | "REJECTED"
  | "STRANDED";

interface TaskEvent {
  task: string;
  state: TaskState;
  robot: string;
  detail: string;
  names?: { pod?: string; station?: string; target?: string };
  late?: number;
}

interface TaskRow extends TaskEvent {
  kind?: string;
  pod?: Point;
  station?: Point;
  target?: Point;
  priority?: number;
  received?: number;
  not_before?: number;
  deadline?: number;
  wait?: number;
}

type RobotState = "idle" | "working" | "charging" | "parking" | "paused" | "held" | "unavailable" | "lost";

interface RobotRow {
  id: string;
  state: RobotState;
  detail: string;
  position: Point | null;
  heading: number | null;
  carrying: boolean;
  battery: number | null;
  tasks: string[];
  planned: string[];
  paused: boolean;
  troubled: boolean;
  path: Point[];
}

interface Closure {
  name: string;
  kind: "lane" | "area";
  outline: Point[];
}

interface Concern {
  level: "error" | "warning" | "note";
  text: string;
  robot?: string;
  task?: string;
}

type Series = (number | null)[];

interface Trends {
  time: number[];
  throughput: Series;
  mean_wait: Series;
  worst_wait: Series;
  lateness: Series;
  gap: Series;
}

interface Fleet {
  now: number;
  clock: "wall" | "simulated";
  /** Null without traffic control. */
  clearance: number | null;
  robots: RobotRow[];
  closures: Closure[];
}

interface View {
  cursor: string;
  /** Why the allocator is not heard; empty while it is. */
  absence: string;
  attention: Concern[];
  fleet: Fleet | null;
  /** Whether `tasks` replaces all that came before. */
  reset: boolean;
  tasks: TaskRow[];
  gone: string[];
  done: number;
  trends: Trends | null;
}

/** A robot, as it is drawn. */
interface Sprite {
  id: string;
  position: Point;
  heading: number | null;
  tone: "working" | "idle" | "charging" | "stopped" | "troubled";
  carrying: boolean;
  battery: number | null;
  path: Point[];
}

/** What is drawn over the floor, besides robots and pods. */
interface Marks {
  selected: string | null;
  /** A pod, and where it is to go. */
  route: Point[];
  closures: Closure[];
  /** What a form is about to close. */
  draft: Point[];
}

interface RecordedRobot {
  id: string;
  /** Rows of time, x, y, and 1 while it carries a pod from there on. */
  path: [number, number, number, number][];
  /** Rows of time and charge. */
  charge: Point[];
}

interface RecordedTask {
  id: string;
  robot: string;
  pod: Point;
  destination: Point;
  release: number;
  pickup: number;
  finish: number;
  is_late: boolean;
}

interface RecordedRun {
  name: string;
  robots: RecordedRobot[];
  tasks: RecordedTask[];
}

interface Recording {
  site: Site;
  clearance: number | null;
  end: number;
  runs: RecordedRun[];
}
