import { ApiError } from "../api/api-error.js";
import { type Call, type ROUTES, replyJson } from "../api/routes.js";
import type { FleetBoard } from "../fleet/board.js";

function boardOf({ board }: Call): FleetBoard {
  if (board !== null) return board;
  throw new ApiError("not-found", "this agent has no fleet page; set tcp in its config");
}

function picture(call: Call): void {
  const url = boardOf(call).picture(Number(call.query.get("serial")));
  if (url === null) throw new ApiError("not-found", "no picture with that serial is kept; only the latest few are");
  replyJson(call.response, { url });
}

/** What only the fleet page asks for. These routes are no part of the API, and may change with the page. */
export const PAGE_ROUTES: typeof ROUTES = {
  "/page/fleet": { GET: (call: Call): void => replyJson(call.response, boardOf(call).data()) },
  "/page/picture": { GET: picture },
};
