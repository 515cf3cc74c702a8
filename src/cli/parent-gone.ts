const LOOK_MS = 250;

/** Resolves when the process that started this one has ended. It keeps no process alive. */
export function parentGone(): Promise<void> {
  const parent = process.ppid;
  return new Promise((resolve) => {
    const looking = setInterval(() => {
      // Unix gives an orphan a new parent; Windows keeps the old id.
      if (process.ppid === parent && (process.platform !== "win32" || isRunning(parent))) return;
      clearInterval(looking);
      resolve();
    }, LOOK_MS).unref();
  });
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code !== "ESRCH";
  }
}
