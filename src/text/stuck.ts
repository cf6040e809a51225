/** The commands and the fleet page call a transfer stuck when nothing in it has moved for this long. */
const STUCK_S = 180;

export function isStuck({ idleS }: { idleS: number }): boolean {
  return idleS >= STUCK_S;
}
