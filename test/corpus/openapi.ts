import { readFileSync } from "node:fs";
import { Ajv2020 } from "ajv/dist/2020.js";
import { parse } from "yaml";

/** Compares logged requests with an OpenAPI file. It is stricter than the file: an undeclared field is a difference. */
export function openApiChecker(file) {
  const spec = parse(readFileSync(file, "utf8"), { uniqueKeys: false });
  const ajv = new Ajv2020({ strict: false, allErrors: true, validateFormats: false, validateSchema: false });
  const resolve = (node) => {
    if (!node?.$ref) return node;
    const keys = node.$ref.split("/").slice(1);
    return resolve(keys.reduce((parent, key) => parent[key], spec));
  };

  /** One schema for `allOf` and for the fields that stand beside a choice. */
  function merged(schemas) {
    const parts = schemas.map(resolve).map(({ allOf, ...own }) => (allOf ? merged([own, ...allOf]) : own));
    const fields = parts.flatMap((part) => part.properties ?? []);
    return Object.assign({}, ...parts, {
      properties: fields.length > 0 ? Object.assign({}, ...fields) : undefined,
      required: parts.flatMap((part) => part.required ?? []),
    });
  }

  /** Ajv judges each value. The walk is ours, so that a choice reports only its nearest branch. */
  function compare(given, value, at) {
    const { oneOf, anyOf, discriminator, ...schema } = merged([given]);
    const branches = oneOf ?? anyOf;
    if (branches) {
      const named = discriminator?.mapping?.[value?.[discriminator.propertyName]];
      const results = (named ? [{ $ref: named }] : branches).map((one) => compare(merged([schema, one]), value, at));
      const cost = (found) => found.reduce((sum, one) => sum + 100 ** -one.split(" ")[0].split(".").length, 0);
      return results.sort((one, other) => cost(one) - cost(other))[0];
    }
    const { properties, required, items, additionalProperties, example, examples, nullable, ...own } = schema;
    const found = ajv.validate(own, value)
      ? []
      : ajv.errors.map(({ keyword }) => `${at} fails ${keyword}${keyword === "enum" ? ` with ${value}` : ""}`);
    if (Array.isArray(value))
      return found.concat(items ? value.flatMap((item) => compare(items, item, `${at}[]`)) : []);
    if (typeof value !== "object" || value === null) return found;
    for (const key of required) if (!(key in value)) found.push(`${at}.${key} is missing`);
    for (const [key, inner] of Object.entries(properties ? value : {})) {
      if (properties[key]) found.push(...compare(properties[key], inner, `${at}.${key}`));
      else if (!additionalProperties) found.push(`${at}.${key} is undeclared`);
    }
    return found;
  }

  function compareQuery(parameters, query) {
    const declared = parameters.map(resolve).filter((parameter) => parameter.in === "query");
    const properties = Object.fromEntries(declared.map(({ name, schema }) => [name, schema ?? {}]));
    const required = declared.filter((parameter) => parameter.required).map(({ name }) => name);
    const typed = Object.entries(query).map(([name, text]) => {
      const isText = (resolve(properties[name])?.type ?? "string") === "string";
      return [name, isText ? text : JSON.parse(text)];
    });
    return compare({ properties, required }, Object.fromEntries(typed), "query");
  }

  function compareBody(requestBody, { headers, body }) {
    const type = headers["content-type"]?.split(";")[0];
    const { content = {}, required } = resolve(requestBody) ?? {};
    if (!type) return required ? ["body is missing"] : [];
    const described = content[type] ?? Object.values(content)[0];
    if (!described) return ["body is undeclared"];
    // The log holds a file's description in place of its bytes.
    const value = type === "multipart/form-data" && body.file ? { ...body, file: "bytes" } : body;
    return [...(content[type] ? [] : [`body is ${type}`]), ...compare(described.schema ?? {}, value, "body")];
  }

  /** `path` has the file's placeholders in place of ids. */
  return (path, request) => {
    const item = spec.paths[`/{Version}${path}`];
    const operation = item?.[request.method.toLowerCase()];
    if (!operation) return ["endpoint is undeclared"];
    const parameters = [...(item.parameters ?? []), ...(operation.parameters ?? [])];
    return [...compareQuery(parameters, request.query), ...compareBody(operation.requestBody, request)];
  };
}
