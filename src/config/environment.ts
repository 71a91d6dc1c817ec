import type * as Dotenv from 'dotenv'
import type * as Inspector from 'node:inspector'
import { resolve } from 'node:path'
import { isFile, readSecretFile } from '../core/files.ts'
import { toArray } from '../core/json/value.ts'
import { lazy, realProcess } from '../core/lazy.ts'
import { IS_WINDOWS } from '../core/paths.ts'
import type { LoaderOptions } from './options.ts'

const loadDotenv = lazy<typeof Dotenv>('dotenv')
const loadInspector = lazy<typeof Inspector>('node:inspector')

const DEFAULT_FILES = ['.env', '.env.local', '.env.test', '.env.test.local']
const VARIABLE_PREFIX = 'CALLSHEET_VAR_'

/** The project that scripts run in, as its host describes it. */
export interface ProjectInfo {
  readonly root: string
  /** Vitest's `--mode`. */
  readonly mode?: string | undefined
  /** Vitest's `test.env`. Only the main process needs it here, since a worker has it in `process.env`. */
  readonly env?: Readonly<Record<string, string | undefined>> | undefined
  /** The `CALLSHEET_VAR_*` names in their original case. On Windows, a forked worker gets them in upper case. */
  readonly variableNames?: readonly string[] | undefined
  /** Whether the main process is being debugged, which a worker thread cannot see. */
  readonly hasDebugger?: boolean | undefined
}

type EnvOptions = Pick<LoaderOptions, 'envFile' | 'vars'>

export function envFilePaths({ envFile }: EnvOptions, { root, mode = 'test' }: ProjectInfo): string[] {
  const modeFiles = mode === 'test' ? [] : [`.env.${mode}`, `.env.${mode}.local`]
  return toArray(envFile ?? [...DEFAULT_FILES, ...modeFiles]).map((name) => resolve(root, name))
}

/** Reads the real environment, then the `.env` files. It never writes `process.env`, which other tests share. */
export class Environment {
  /** The variables that the `.env` files define, each with the file that its value comes from. */
  readonly fromFiles = new Map<string, { readonly value: string; readonly file: string }>()
  readonly #options: EnvOptions
  readonly #project: ProjectInfo

  constructor(options: EnvOptions, project: ProjectInfo) {
    this.#options = options
    this.#project = project
    for (const file of envFilePaths(options, project)) {
      if (isFile(file)) {
        for (const [name, value] of Object.entries(loadDotenv().parse(readSecretFile(file))))
          this.fromFiles.set(name, { value, file })
      } else if (options.envFile !== undefined) {
        throw new Error(`callsheet: The envFile option names ${file}, which is not a file.`)
      }
    }
  }

  readonly get = (name: string): string | undefined => this.#real(name) ?? this.fromFiles.get(name)?.value

  /** The `.env` file that a variable's value comes from, unless the real environment has it. */
  fileOf(name: string): string | undefined {
    return this.#real(name) === undefined ? this.fromFiles.get(name)?.file : undefined
  }

  /** Returns the script variables that `CALLSHEET_VAR_*` environment variables set. */
  overriddenVars(): Record<string, string> {
    const { env = {}, variableNames = [] } = this.#project
    const declared = Object.keys(this.#options.vars ?? {}).map((name) => VARIABLE_PREFIX + name)
    const exactNames = [...this.fromFiles.keys(), ...Object.keys(env), ...variableNames]
    const restoreCase = (name: string): string =>
      [...declared, ...exactNames].find((known) => isSameName(known, name)) ?? name
    return Object.fromEntries(
      [...exactNames, ...Object.keys(process.env)].filter(isVariableOverride).flatMap((name) => {
        const value = this.get(name)
        return value === undefined ? [] : [[restoreCase(name).slice(VARIABLE_PREFIX.length), value]]
      }),
    )
  }

  #real(name: string): string | undefined {
    for (const variables of [this.#project.env ?? {}, process.env]) {
      if (Object.hasOwn(variables, name)) return variables[name]
      // Windows ignores case, but a worker thread or a sandbox has a plain copy of the environment, which does not.
      const key = IS_WINDOWS ? Object.keys(variables).find((each) => isSameName(each, name)) : undefined
      if (key !== undefined) return variables[key]
    }
    return undefined
  }
}

export function isVariableOverride(name: string): boolean {
  return isSameName(name.slice(0, VARIABLE_PREFIX.length), VARIABLE_PREFIX)
}

function isSameName(a: string, b: string): boolean {
  return IS_WINDOWS ? a.toUpperCase() === b.toUpperCase() : a === b
}

export function hasDebugger(): boolean {
  return realProcess.features.inspector && loadInspector().url() !== undefined
}
