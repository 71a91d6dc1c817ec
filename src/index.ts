export type { FormatOptions } from './formats/options.ts'
export { describeScripts } from './hosts/loader.ts'
export type {
  LoaderOptions,
  Options,
  RunScriptsOptions,
  ServerOptions,
  TlsOptions,
} from './config/options.ts'
export type { TestApi } from './hosts/register.ts'
export { type RunResult, runScripts, type TestResult } from './hosts/standalone.ts'
export type { Credentials } from './core/http/messages.ts'
export type { HttpHeaders } from './core/http/messages.ts'
export type { HttpRequest, HttpResponse } from './core/http/messages.ts'
export type { Expect, Matchers } from './core/report/expect.ts'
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
} from './core/plugin.ts'
export { ExactNumber } from './core/json/numbers.ts'
export type { Json, JsonObject, Path } from './core/json/value.ts'
