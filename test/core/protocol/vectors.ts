// Computed apart from this code. The v1 signature was confirmed with the cloudflare-email gem.
const envelope = { from: "a@example.org", to: "in@example.com" };
const v1 = { "X-CF-Email-Timestamp": "1800000000" };
const v2 = { ...v1, "X-CF-Email-Envelope": "eyJmcm9tIjoiYUBleGFtcGxlLm9yZyIsInRvIjoiaW5AZXhhbXBsZS5jb20ifQ" };

export const VECTORS = {
  secret: "test-secret",
  now: 1_800_000_000_000,
  body: "Subject: hi\r\n\r\nhello\r\n",
  requests: [
    {
      version: "v1",
      headers: { ...v1, "X-CF-Email-Signature": "3ee93112e05610e8c0571140bbc3ef072f223404b7eb075edf512214dc8210c9" },
    },
    {
      version: "v2",
      envelope,
      headers: {
        ...v2,
        "X-CF-Email-Signature-Version": "2",
        "X-CF-Email-Signature": "36e73f52c444ae756eb80c0f7096fb8154e60476c1782b4ab460ca08c6581335",
      },
    },
    {
      version: "v3",
      envelope,
      metadata: { source: "cloudflare", data: {} },
      headers: {
        ...v2,
        "X-CF-Email-Signature-Version": "3",
        "X-CF-Email-Metadata": "eyJzb3VyY2UiOiJjbG91ZGZsYXJlIiwiZGF0YSI6e319",
        "X-CF-Email-Signature": "a965575c66ac83acb285b3fed581ce177a09a4d000ec403e5dde1aed1efbb0e5",
      },
    },
  ],
};
