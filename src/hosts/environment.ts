import type * as Dotenv from 'dotenv'
import { resolve } from 'node:path'
import { decodeText } from '../source/decode.ts'
import { isFile, readBytes } from '../source/files.ts'
import { toList } from '../source/json.ts'
import { lazy } from '../source/lazy.ts'

const loadDotenv = lazy<typeof Dotenv>('dotenv')

const DEFAULT_FILES = ['.env', '.env.local', '.env.test', '.env.test.local']

export function envFilePaths(root: string, envFile: string | string[] | undefined): string[] {
  return toList(envFile ?? DEFAULT_FILES).map((name) => resolve(root, name))
}

/** What the `.env` files define. `process.env` is left as it is, for the sake of the repo's other tests. */
export function readEnvFiles(root: string, envFile: string | string[] | undefined): Map<string, string> {
  const paths = envFilePaths(root, envFile)
  const missing = envFile === undefined ? undefined : paths.find((path) => !isFile(path))
  if (missing) throw new Error(`callsheet: The envFile option names ${missing}, which is not a file.`)
  return new Map(
    paths.filter(isFile).flatMap((path) => Object.entries(loadDotenv().parse(decodeText(readBytes(path))))),
  )
}
