// The day that is being worked on, and the calls that send it to the server.
export const day = {
  files: [], // each with its `name`; one that no plan has stored yet has its `data` and its `file`
  settings: {}, // by the command line's keys
  reading: null, // what the server made of them
  plan: null, // the one that is shown, with its `id`, `request` and `view`
};

export async function call(method, route, body) {
  let reply;
  try {
    // A page that was opened with a password in its address may not ask for a relative one.
    const url = new URL(route, location.origin + location.pathname);
    reply = await fetch(url, { method, body: body && JSON.stringify(body) });
  } catch {
    throw Object.assign(new Error("The server does not answer. Its plans are kept for when it is back."), { away: true });
  }
  const answer = await reply.json();
  if (!reply.ok) throw Object.assign(new Error(answer.error), { question: answer.question });
  return answer;
}

export function request(settings, more = {}) {
  const files = day.files.map(({ name, data }) => ({ name, data }));
  return { files, settings, earlier: day.plan?.id, ...more };
}

// About the plan that is shown, whatever has been dropped or typed since.
export function planRequest(settings, more = {}) {
  const { files, locked, settings: own } = day.plan.request;
  return { files: files.map(name => ({ name })), settings: { ...lasting(own), now: own.now, ...settings }, earlier: day.plan.id, locked, ...more };
}

// Without what holds for one replan only.
export function lasting(settings) {
  return Object.fromEntries(Object.entries(settings).filter(([key]) => !/^(now|broken|keep\..*)$/.test(key)));
}

export async function contentOf(file) {
  const bytes = new Uint8Array(await file.arrayBuffer()), parts = [];
  for (let at = 0; at < bytes.length; at += 2 ** 15) parts.push(String.fromCharCode(...bytes.subarray(at, at + 2 ** 15)));
  return btoa(parts.join(""));
}

export const stopsOf = route => route.steps.filter(step => step.kind === "stop");

export function isLocked(route) {
  return stopsOf(route).some(stop => day.plan.request.locked.routes.includes(stop.id));
}

// As `solution.json` has them, with 0 for a reload.
export function routesOf(view) {
  const entries = route => route.steps.filter(step => ["stop", "reload"].includes(step.kind));
  return view.routes.map(route => ({ vehicle: route.vehicle, stops: entries(route).map(step => step.node ?? 0) }));
}

export function showTime(time) {
  if (time === null || time === undefined) return "";
  const whole = Math.ceil(time - 1e-9), two = part => String(part).padStart(2, "0");
  return day.plan.view.clock ? `${two(Math.floor(whole / 60))}:${two(whole % 60)}` : String(time);
}
