/** Matches the `hostname` of a parsed URL that stays on this machine, where plain http exposes nothing. */
export const LOOPBACK_HOST = /^(?:localhost|127\.\d+\.\d+\.\d+|\[::1\])$/;
