export type { FormatOptions } from './formats/settings.ts'
export { describeScripts } from './hosts/loader.ts'
export type { LoaderOptions, Options, ServerOptions, TlsOptions } from './hosts/options.ts'
export type { TestApi } from './hosts/register.ts'
export { type RunResult, runScripts, type TestResult } from './hosts/standalone.ts'
export type { Credentials } from './http/credentials.ts'
export type { HttpHeaders } from './http/headers.ts'
export type { HttpRequest, HttpResponse } from './http/messages.ts'
export type { Expect, Matchers } from './report/expectations.ts'
export {
  type Body,
  type Context,
  definePlugin,
  type Definition,
  type FullDefinition,
  type FunctionContext,
  type Handler,
  type Plugin,
  type Resource,
  type ScriptVariables,
  type SideRequest,
} from './script/plugin.ts'
export { ExactNumber } from './source/exact-number.ts'
export type { Json, JsonObject, Path } from './source/json.ts'
