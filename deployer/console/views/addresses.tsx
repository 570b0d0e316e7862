// The list of managed addresses.

import type { FC } from "hono/jsx";
import type { AddressPage, AddressQuery, ManagedAddress } from "../../../core/admin/addresses.js";
import type { Frame } from "../options.js";
import { ADDRESSES_PATH, addressPath, withQuery } from "../paths.js";
import type { Tone } from "../wire.js";
import { Blank, LinkButton, Pager } from "./controls.js";
import { Layout } from "./layout.js";
import { Label } from "./status.js";
import { Exact } from "./time.js";

export const ADDRESS_NOTES: Record<ManagedAddress["status"], [Tone, meaning: string]> = {
  open: ["good", "It gets mail, and its token works."],
  expired: ["neutral", "Its time ran out. Mail to it bounces, and its token opens nothing."],
  closed: ["neutral", "Mail to it bounces, and its token opens nothing."],
  erasing: ["waiting", "It is closed, and its mail is being erased."],
  erased: ["neutral", "It is closed, and all of its mail is gone."],
};

export const SEND_NOTES: Record<ManagedAddress["send"], [name: string, meaning: string]> = {
  none: ["Nothing", "It can only receive."],
  approve: ["Mail that you approve", "Its mail is held, unless it is to someone who is always allowed."],
  reply: ["Replies", "It may write to those who have written to it. Mail to anyone else is held."],
  any: ["Mail to anyone", "Its mail is held only when it passes a limit, or answers automatic mail."],
};

interface Listing extends Frame {
  query: AddressQuery;
  page: AddressPage;
}

export const AddressListPage: FC<Listing> = ({ query: { all }, page: { addresses, cursor }, ...frame }) => (
  <Layout {...frame} title="Addresses" isAtAddresses>
    <div class="toolbar addressing">
      <h1>Addresses</h1>
      <a href={withQuery(ADDRESSES_PATH, { all: all ? undefined : "on" })}>{all ? "Hide" : "Show"} closed ones</a>
      <LinkButton href={`${ADDRESSES_PATH}/new`} icon="compose" label="New address" look="primary" />
    </div>
    <div id="messages">
      {addresses.length === 0 ? (
        <Blank icon="address" title={all ? "No addresses" : "No open addresses"}>
          <p>Each address has a token that opens only its own mail. Make one for a customer, an agent or a test.</p>
        </Blank>
      ) : (
        <table class="list addresses">
          <thead>
            <tr>
              {["status", "address", "sends", "expires"].map((column) => (
                <th class={column}>{column}</th>
              ))}
            </tr>
          </thead>
          <tbody>
            {addresses.map((managed) => (
              <Row {...managed} />
            ))}
          </tbody>
        </table>
      )}
      <Pager older={cursor && withQuery(ADDRESSES_PATH, { all: all ? "on" : undefined, cursor })} />
    </div>
  </Layout>
);

const Row: FC<ManagedAddress> = ({ address, status, send, expiresAt }) => (
  <tr>
    <td class="status">
      <Label word={status} note={ADDRESS_NOTES[status]} />
    </td>
    <td class="address" title={address}>
      <a href={addressPath(address)} data-row>
        {address}
      </a>
    </td>
    <td class="sends">{status === "open" && SEND_NOTES[send][0]}</td>
    <td class="expires">{status === "open" && (expiresAt ? <Exact time={expiresAt} /> : "Never")}</td>
  </tr>
);
