// The page of `pdp play`: the playground alone.
import { keepKeyOfLink, messageOf } from "./api.js";
import { fill, h } from "./dom.js";
import { frame } from "./frame.js";
import { fault } from "./parts.js";
import { playgroundView } from "./playground.js";

const [view, trouble] = [playgroundView(), h("div")];
fill(frame(h("h1", {}, "Playground")), trouble, view.element);

async function start() {
  keepKeyOfLink();
  const failure = await view.refresh().catch((error) => fault("The playground cannot open", messageOf(error)));
  fill(trouble, failure || null);
  view.element.hidden = Boolean(failure);
}

addEventListener("hashchange", start);
start();
