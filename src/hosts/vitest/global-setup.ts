import type { TestProject } from 'vitest/node'
import { propertyOf } from '../../source/reflect.ts'
import { startServer, type Stop } from '../app/server.ts'
import { PROVIDED_KEY, readProvided } from './provided.ts'

/** Vitest calls this only when a script is going to run, and calls what it returns when it closes. */
export default function setup(project: TestProject): Promise<Stop> {
  const { root, options } = readProvided(propertyOf(project.getProvidedContext(), PROVIDED_KEY))
  return startServer(options, root)
}
