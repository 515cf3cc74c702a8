import { closeSync, fdatasync, fdatasyncSync, openSync } from "node:fs";
import { promisify } from "node:util";

/** A send's outcome and its audit row. */
const FEW_JOBS = 2;
/** After this many small commits in a row, nothing else seems to be going on. */
const CALM_AFTER = 8;

/**
 * Brings the write-ahead log to the disk, which is all that `synchronous = FULL` adds to a commit. SQLite would block
 * the process meanwhile, and also wait for the file's times to be journalled.
 */
export class WriteAheadLog {
  private descriptor: number | undefined;
  private smallCommits = 0;
  /** The sync that is under way, and the one that will follow it for all who have asked since it began. */
  private current: Promise<void> | undefined;
  private next: Promise<void> | undefined;

  constructor(
    private readonly storeFile: string,
    private readonly syncOnAnotherThread: (descriptor: number) => Promise<void> = promisify(fdatasync),
  ) {}

  /** Resolves once all that has been committed is on disk. `jobs` is how many shared the last commit. */
  async sync(jobs: number): Promise<void> {
    // The log lasts as long as any connection, and SQLite keeps no lock on it that closing this could drop.
    this.descriptor ??= openSync(`${this.storeFile}-wal`, "r+");
    const { descriptor, current } = this;
    this.smallCommits = jobs <= FEW_JOBS ? this.smallCommits + 1 : 0;
    this.next ??= current?.catch(() => {}).then(() => this.begin(descriptor));
    if (this.next) return this.next;
    // Handing it to another thread takes time too, and pays only when there is other work.
    return this.smallCommits >= CALM_AFTER ? fdatasyncSync(descriptor) : this.begin(descriptor);
  }

  /** Resolves once the syncs that have been asked for are done. */
  async synced(): Promise<void> {
    return this.next ?? this.current;
  }

  close(): void {
    if (this.descriptor !== undefined) closeSync(this.descriptor);
    this.descriptor = undefined;
  }

  private begin(descriptor: number): Promise<void> {
    this.next = undefined;
    this.current = this.syncOnAnotherThread(descriptor).finally(() => {
      this.current = undefined;
    });
    return this.current;
  }
}
