// The page of one managed address, and the form that makes one.

import type { FC, PropsWithChildren } from "hono/jsx";
import { type ManagedAddress, SEND_MODES } from "../../../core/admin/addresses.js";
import type { Frame } from "../options.js";
import { ADDRESSES_PATH, addressPath, listPath } from "../paths.js";
import { ADDRESS_NOTES, SEND_NOTES } from "./addresses.js";
import { ActionButton, InputField, LinkButton, Note, SubmitButton } from "./controls.js";
import { Layout } from "./layout.js";
import { Label } from "./status.js";
import { Exact } from "./time.js";

const DAY = 24 * 3600;
const LIFETIMES = { "In an hour": 3600, "In a day": DAY, "In a week": 7 * DAY, "In 30 days": 30 * DAY };

const Page: FC<PropsWithChildren<Frame & { title: string }>> = ({ title, children, ...frame }) => (
  <Layout {...frame} title={title} isAtAddresses>
    <div class="toolbar addressing">
      <LinkButton href={ADDRESSES_PATH} icon="back" label="Addresses" shortcut="u" />
      <h1>{title}</h1>
    </div>
    {children}
  </Layout>
);

export const NewAddressPage: FC<Frame> = (frame) => (
  <Page {...frame} title="New address">
    <div class="compose settings">
      <form class="card" method="post" action={ADDRESSES_PATH} aria-label="New address">
        <InputField
          label="Address"
          name="address"
          placeholder="agent+*@in.example.com"
          spellcheck={false}
          autofocus
          required
        />
        <Settings />
        <footer>
          <SubmitButton icon="address" label="Make address" look="primary" />
          <p class="muted">A * becomes letters that nobody can guess.</p>
        </footer>
      </form>
    </div>
  </Page>
);

export const AddressPage: FC<Frame & { managed: ManagedAddress; token: string | undefined }> = (shown) => {
  const { managed, token, ...frame } = shown;
  const { address, status } = managed;
  return (
    <Page {...frame} title={address}>
      {token && (
        <Note id="token" tone="good">
          <p>
            <strong>Keep its token now.</strong> It cannot be shown again. <code>{token}</code>
          </p>
          <button type="button" class="button primary" data-copy={token}>
            Copy token
          </button>
        </Note>
      )}
      <div class="compose settings">
        <section class="card">
          <Standing {...managed} />
          <footer>
            <LinkButton href={listPath({ address })} icon="mail" label="Its received mail" />
            <LinkButton href={listPath({ address, sent: true })} icon="send" label="Its sent mail" />
          </footer>
        </section>
        {status === "open" && (
          <form class="card" method="post" action={addressPath(address)} aria-label="Settings">
            <Settings managed={managed} />
            <footer>
              <SubmitButton icon="compose" label="Save" look="primary" />
            </footer>
          </form>
        )}
        <Endings {...managed} />
      </div>
    </Page>
  );
};

const Standing: FC<ManagedAddress> = ({ status, createdAt, expiresAt, closedAt }) => (
  <div class="standing">
    <p>
      <Label word={status} note={ADDRESS_NOTES[status]} /> {ADDRESS_NOTES[status][1]}
    </p>
    {Object.entries({ Made: createdAt, Expiry: expiresAt, Closed: closedAt }).map(
      ([label, time]) =>
        time && (
          <p class="muted">
            {label} <Exact time={time} />
          </p>
        ),
    )}
  </div>
);

/** For a new address, what is left empty gets the Worker's default. */
const Settings: FC<{ managed?: ManagedAddress }> = ({ managed }) => (
  <>
    <div class="field modes" role="radiogroup" aria-labelledby="may-send">
      <span id="may-send">May send</span>
      <div>
        {SEND_MODES.map((mode) => (
          <label>
            <input type="radio" name="send" value={mode} checked={mode === (managed?.send ?? "none")} />
            <strong>{SEND_NOTES[mode][0]}</strong>
            <small class="muted">{SEND_NOTES[mode][1]}</small>
          </label>
        ))}
      </div>
    </div>
    <InputField
      label="Always allowed"
      name="allow"
      value={managed?.allow.join(", ")}
      placeholder="Nobody. A pattern is like *@example.com"
      spellcheck={false}
    />
    <InputField
      label="Recipients an hour"
      type="number"
      name="maxSentPerHour"
      value={managed?.maxSentPerHour}
      min={0}
      placeholder="20"
    />
    <label class="field">
      <span>Expires</span>
      <select name="expires">
        {managed?.expiresAt && <option value="">As it does now</option>}
        <option value="never">Never</option>
        {Object.entries(LIFETIMES).map(([words, seconds]) => (
          <option value={seconds}>{words}</option>
        ))}
      </select>
    </label>
  </>
);

const Endings: FC<ManagedAddress> = ({ address, status }) => (
  <div class="choices">
    {status === "open" && (
      <>
        <ActionButton
          action={addressPath(address, "/token")}
          confirm={`Give ${address} a new token? The old one stops working at once.`}
          icon="replay"
          label="New token"
        />
        <ActionButton
          action={addressPath(address, "/close")}
          confirm={`Close ${address}? Mail to it will bounce, its token will stop working, and its held mail is discarded.`}
          icon="warning"
          label="Close"
          look="danger"
        />
      </>
    )}
    {status !== "erasing" && status !== "erased" && (
      <ActionButton
        action={addressPath(address, "/erase")}
        confirm={`Close ${address} and delete all its mail, received and sent? That cannot be brought back.`}
        icon="delete"
        label={status === "open" ? "Close and erase" : "Erase its mail"}
        look="danger"
      />
    )}
  </div>
);
