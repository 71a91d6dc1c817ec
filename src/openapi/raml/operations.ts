import type * as Amf from 'amf-client-js'
import { isJsonType } from '../../core/http/messages.ts'
import { parseJson } from '../../core/json/convert.ts'
import type { Position } from '../../core/syntax/position.ts'
import type { Node } from '../../core/syntax/tree.ts'
import { dataOf, exampleOf, isKind, type Member, type Members, object, textOf, unlessEmpty } from './model.ts'
import type { Schemas } from './schemas.ts'
import type { Sources } from './sources.ts'

const HTTP_SCHEMES: Record<string, string> = {
  'Basic Authentication': 'basic',
  'Digest Authentication': 'digest',
  'OAuth 1.0': 'oauth',
}

/** Writes a resolved API as an OpenAPI 3.0 document, whose nodes have their positions in the RAML. */
export function toOpenApi(api: Amf.WebApi, sources: Sources, schemas: Schemas): Node {
  return new Converter(sources, schemas).document(api)
}

class Converter {
  readonly #sources: Sources
  readonly #schemas: Schemas
  readonly #securitySchemes = new Map<string, Node>()

  constructor(sources: Sources, schemas: Schemas) {
    this.#sources = sources
    this.#schemas = schemas
  }

  document(api: Amf.WebApi): Node {
    const at = this.#sources.start
    const version = textOf(api.version)
    const withVersion = (uri: Amf.StrField): string =>
      textOf(uri).replaceAll('{version}', (whole) => version || whole)
    const paths = api.endPoints
      .filter(({ operations }) => operations.length > 0)
      .map((resource): [string, Node] => {
        const path = withVersion(resource.path)
        const where = this.#sources.find(resource, resource.relativePath, at)
        const methods = resource.operations.map((method): [string, Node] => [
          textOf(method.method),
          this.#operation(method, resource, path, where),
        ])
        return [path, object(where, methods)]
      })
    return object(at, {
      openapi: '3.0.3',
      info: object(at, { title: textOf(api.name), version, description: api.description.option }),
      servers: unlessEmpty(api.servers.map((server) => serverOf(withVersion(server.url), server, at))),
      paths: object(at, paths),
      components: object(at, {
        schemas: this.#schemas.components(at),
        securitySchemes: object(at, [...this.#securitySchemes]),
      }),
    })
  }

  #operation(method: Amf.Operation, resource: Amf.EndPoint, path: string, outer: Position): Node {
    const at = this.#sources.find(method, textOf(method.method), outer)
    const [request] = method.requests
    const schemes = method.security.flatMap((each) => each.schemes).flatMap(({ scheme }) => scheme ?? [])
    // A method may also answer as its security schemes describe, unless it describes that status itself.
    const responses = [...schemes.flatMap((scheme) => scheme.responses), ...method.responses]
    const uriParameters = [...(request?.uriParameters ?? []), ...uriParametersOf(resource)]
    const inPath = [...path.matchAll(/\{([^}]+)\}/g)].map(([, name = '']) => {
      const declared = uriParameters.find((parameter) => textOf(parameter.name) === name)
      const described = declared ? this.#parameter(declared, at) : { schema: object(at, { type: 'string' }) }
      return object(at, { name, in: 'path', ...described, required: true })
    })
    const parameters = (place: string, list: Amf.Parameter[] = []): Node[] =>
      list.map((each) => object(at, { name: textOf(each.name), in: place, ...this.#parameter(each, at) }))
    const description = method.description.option
    const name = textOf(method.name)
    return object(at, {
      summary: name !== '' && name !== textOf(method.method) ? name : undefined,
      description,
      parameters: [
        ...inPath,
        ...parameters('query', request?.queryParameters),
        ...this.#queryString(request?.queryString, at),
        ...parameters('header', request?.headers),
      ],
      requestBody: request?.payloads.length
        ? object(at, { required: true, content: this.#content(request.payloads, at) })
        : undefined,
      responses: object(
        at,
        responses.map((response): Member => [textOf(response.statusCode), this.#response(response, at)]),
      ),
      security: unlessEmpty(method.security.map((requirement) => this.#requirement(requirement, at))),
    })
  }

  #parameter(parameter: Amf.Parameter, outer: Position): Members {
    const at = this.#sources.find(parameter, textOf(parameter.name), outer)
    return {
      description: parameter.description.option,
      required: parameter.required.option ?? false,
      schema: parameter.schema ? this.#schemas.convert(parameter.schema, at) : object(at, {}),
      example: exampleOf(parameter.examples, at),
    }
  }

  /** Of a union, the first variant is one valid query. */
  #queryString(shape: Amf.Shape | undefined, at: Position): Node[] {
    if (isKind(shape, 'UnionShape')) return this.#queryString(shape.anyOf[0], at)
    return (isKind(shape, 'NodeShape') ? shape.properties : [])
      .filter(({ patternName }) => patternName.option === undefined)
      .map(({ name, minCount, range }) => {
        const schema = this.#schemas.convert(range, at)
        return object(at, { name: textOf(name), in: 'query', required: Boolean(minCount.option), schema })
      })
  }

  #response(response: Amf.Response, outer: Position): Node {
    const at = this.#sources.find(response, textOf(response.statusCode), outer)
    const headers = response.headers.map((header): [string, Node] => {
      const name = textOf(header.name)
      return [name, object(this.#sources.find(header, name, at), this.#parameter(header, at))]
    })
    return object(at, {
      description: textOf(response.description),
      headers: unlessEmpty(headers) && object(at, headers),
      content: unlessEmpty(response.payloads) && this.#content(response.payloads, at),
    })
  }

  #content(payloads: readonly Amf.Payload[], outer: Position): Node {
    const types = payloads.map((payload): [string, Node] => {
      const type = textOf(payload.mediaType) || '*/*'
      const at = this.#sources.find(payload, type, this.#sources.find(payload, 'body', outer))
      const schema = payload.schema ? this.#schemas.convert(payload.schema, at) : undefined
      const example = exampleOf(payload.examples, at) ?? schema?.members?.get('example')
      const isStructured = isJsonType(type) && !isKind(payload.schema, 'ScalarShape')
      return [type, object(at, { schema, example: example && isStructured ? parsed(example) : example })]
    })
    return object(outer, types)
  }

  /** `securedBy: [null]` has no scheme, and becomes the empty requirement. */
  #requirement({ schemes }: Amf.SecurityRequirement, at: Position): Node {
    const converted = schemes.flatMap(({ name, scheme }) =>
      scheme ? securitySchemesOf(textOf(name), scheme, at) : [],
    )
    for (const [name, scheme] of converted) this.#securitySchemes.set(name, scheme)
    return object(
      at,
      converted.map(([name]): Member => [name, []]),
    )
  }
}

/** AMF leaves an example as text if its body has no type. Text that is not JSON is no example of a JSON body. */
function parsed({ value, at }: Node): Node | undefined {
  try {
    return { value: typeof value === 'string' ? parseJson(value) : value, at }
  } catch {
    return undefined
  }
}

/** Its own, and then those of the resources around it. */
function uriParametersOf({ parameters, parent }: Amf.EndPoint): Amf.Parameter[] {
  return [...parameters, ...(parent ? uriParametersOf(parent) : [])]
}

function serverOf(url: string, { variables }: Amf.Server, at: Position): Node {
  const defaults = variables
    .filter(({ name }) => url.includes(`{${textOf(name)}}`))
    .map(({ name, schema }): [string, Node] => {
      const value = dataOf(schema?.defaultValue ?? schema?.values[0], at)?.value
      return [textOf(name), object(at, { default: String(value ?? textOf(name)) })]
    })
  // RAML may leave the scheme to `protocols`, and OpenAPI would take the host for a path.
  const absolute = /^(?:[^/]+:\/\/|[/{])/.test(url) ? url : `//${url}`
  return object(at, { url: absolute, variables: unlessEmpty(defaults) && object(at, defaults) })
}

/** A Pass Through or custom scheme is an API key for each header and query parameter that it needs. */
function securitySchemesOf(name: string, scheme: Amf.SecurityScheme, at: Position): [string, Node][] {
  const type = textOf(scheme.type)
  if (type === 'OAuth 2.0') return [[name, object(at, { type: 'oauth2', flows: object(at, {}) })]]
  const fields = [
    ...scheme.headers.map((field) => ({ field, place: 'header' })),
    ...scheme.queryParameters.map((field) => ({ field, place: 'query' })),
  ]
  const needed = unlessEmpty(fields.filter(({ field }) => field.required.option)) ?? fields.slice(0, 1)
  if (Object.hasOwn(HTTP_SCHEMES, type) || needed.length === 0)
    return [[name, object(at, { type: 'http', scheme: HTTP_SCHEMES[type] ?? type })]]
  return needed.map(({ field, place }) => [
    needed.length === 1 ? name : `${name}-${textOf(field.name)}`,
    object(at, { type: 'apiKey', in: place, name: textOf(field.name) }),
  ])
}
