// The peer hard-codes Meta's host. Loaded ahead of it, this sends its requests to the mock, and nowhere else.
const { fetch } = globalThis;
const META = "https://graph.facebook.com";

globalThis.fetch = (url, init) => {
  if (!url.startsWith(META)) throw new Error(`The benchmark refuses a request to ${url}`);
  return fetch(process.env.BENCH_MOCK_URL + url.slice(META.length), init);
};
