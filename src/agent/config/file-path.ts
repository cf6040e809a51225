import { z } from "zod";

export const filePath = z
  .string()
  .min(1)
  .max(4096)
  .regex(/^\P{Cc}*$/u, "a path cannot hold a control character");
