import type { Sql } from "./database.js";

export interface NewMedia {
  message_id: string;
  media_id: string;
  number_id: string;
  mime_type: string | null;
  sha256: string | null;
  filename: string | null;
  at: number;
}

/** Notes a file that Meta holds for a message, to be copied from `dueAt` on. */
export async function registerMedia(sql: Sql, media: NewMedia, dueAt: number): Promise<void> {
  await sql.run(
    `INSERT INTO media (message_id, media_id, number_id, mime_type, sha256, filename, at, state, due_at)
     VALUES (?, ?, ?, ?, ?, ?, ?, 'remote', ?) ON CONFLICT (message_id) DO NOTHING`,
    [media.message_id, media.media_id, media.number_id, media.mime_type, media.sha256, media.filename, media.at, dueAt],
  );
}
