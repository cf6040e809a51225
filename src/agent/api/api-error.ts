import type { RefusalCode } from "../../network/message.js";

export type ApiErrorCode =
  RefusalCode | "not-found" | "wrong-method" | "too-late" | "unauthorised" | "forbidden" | "stopping" | "internal";

export const HTTP_STATUS: Record<ApiErrorCode, number> = {
  invalid: 400,
  unauthorised: 401,
  forbidden: 403,
  "not-found": 404,
  "wrong-method": 405,
  "key-reused": 409,
  "too-late": 409,
  "too-large": 413,
  "queue-full": 429,
  internal: 500,
  stopping: 503,
  "store-failed": 507,
};

/**
 * A request that did not succeed. The message is one line that names cause and cure. Two codes come from the client
 * itself: `no-agent` (nothing was sent) and `no-answer` (the request may or may not have taken effect).
 */
export class ApiError extends Error {
  override readonly name: string = "ApiError";

  constructor(
    readonly code: ApiErrorCode | "no-agent" | "no-answer",
    message: string,
  ) {
    super(message);
  }
}
