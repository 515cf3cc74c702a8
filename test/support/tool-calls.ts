/** Ways to call a tool through an MCP client, each of which throws on any other kind of answer. */
export function toolCalls(client) {
  const raw = (name, args = {}) => client.callTool({ name, arguments: args });
  return {
    raw,
    /** Resolves to the result's structured content. */
    async call(name, args = {}) {
      const result = await raw(name, args);
      if (result.isError) throw new Error(`${name} failed: ${result.content[0].text}`);
      return result.structuredContent;
    },
    /** Resolves to the envelope's error. */
    async fail(name, args = {}) {
      const result = await raw(name, args);
      if (!result.isError) throw new Error(`${name} succeeded: ${result.content[0].text}`);
      return JSON.parse(result.content[0].text).error;
    },
    /** Resolves to the JSON-RPC error. */
    refuse: (name, args = {}) =>
      raw(name, args).then(
        (result) => Promise.reject(new Error(`${name} gave no protocol error: ${result.content[0].text}`)),
        ({ code, message, data }) => ({ code, message, data }),
      ),
  };
}
