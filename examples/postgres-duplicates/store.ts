import type { Pool } from "pg";
import type { DuplicateStore } from "postern-mail";

/** Keeps claims in the `deliveries` table. Times are the database's, so the processes' clocks need not agree. */
export function postgresDuplicates(pool: Pool): DuplicateStore {
  return {
    async claim(key, owner, seconds) {
      // One statement, so that of two processes only one can change the row.
      const { rowCount } = await pool.query(
        `INSERT INTO deliveries (key, owner, expires_at) VALUES ($1, $2, now() + make_interval(secs => $3))
         ON CONFLICT (key) DO UPDATE SET owner = excluded.owner, expires_at = excluded.expires_at
         WHERE deliveries.handled_at IS NULL AND deliveries.expires_at <= now()`,
        [key, owner, seconds],
      );
      if (rowCount) return "claimed";
      const handled = await pool.query("SELECT FROM deliveries WHERE key = $1 AND handled_at IS NOT NULL", [key]);
      return handled.rowCount ? "handled" : "running";
    },

    async complete(key) {
      // The row is gone if the claim expired, and another process took it and gave it up.
      await pool.query(
        `INSERT INTO deliveries (key, handled_at) VALUES ($1, now())
         ON CONFLICT (key) DO UPDATE SET handled_at = excluded.handled_at`,
        [key],
      );
    },

    async release(key, owner) {
      await pool.query("DELETE FROM deliveries WHERE key = $1 AND owner = $2 AND handled_at IS NULL", [key, owner]);
    },

    async saveRejection(key, reason, seconds) {
      await pool.query(
        `INSERT INTO rejections VALUES ($1, $2, now() + make_interval(secs => $3))
         ON CONFLICT (key) DO UPDATE SET reason = excluded.reason, expires_at = excluded.expires_at`,
        [key, reason, seconds],
      );
    },

    async takeRejection(key) {
      const { rows } = await pool.query<{ reason: string; live: boolean }>(
        "DELETE FROM rejections WHERE key = $1 RETURNING reason, expires_at > now() AS live",
        [key],
      );
      return rows.find(({ live }) => live)?.reason;
    },
  };
}
