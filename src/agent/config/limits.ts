// Shared by keys and flags, and apart from the schema so that a command can use them without loading it.
export const MIN_DUTY_CYCLE = 0.001;
export const BAUD_RANGE = [300, 4_000_000] as const;
