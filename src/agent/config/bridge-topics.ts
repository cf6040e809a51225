export const MOOS_MESSAGE_TOPIC = "moos/msg";
export const MOOS_INFO_TOPIC = "moos/info";
