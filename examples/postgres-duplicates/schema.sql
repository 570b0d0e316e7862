CREATE TABLE IF NOT EXISTS deliveries (
  key        text PRIMARY KEY,
  owner      text,
  expires_at timestamptz,
  handled_at timestamptz
);

-- Verdicts of mailboxes that outlasted the Worker's time-out, until a retry hears them.
CREATE TABLE IF NOT EXISTS rejections (
  key        text PRIMARY KEY,
  reason     text NOT NULL,
  expires_at timestamptz NOT NULL
);

-- The example app's own table.
CREATE TABLE IF NOT EXISTS tickets (
  id      bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
  sender  text NOT NULL,
  subject text NOT NULL,
  body    text NOT NULL
);
