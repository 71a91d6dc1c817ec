import { callMethod, hasMethod } from '../../core/reflect.ts'
import { printTeardownErrors } from '../main-process.ts'
import { type ProjectConfig, STOP_KEY } from './provided.ts'
import { tearDownProject } from './teardown.ts'

/** Our runner has usually run the teardown scripts by now, unless the run was cut short or its last file crashed. */
export default async function teardown(
  run: { watch: boolean; watchAll: boolean },
  project: ProjectConfig,
): Promise<void> {
  const errors = await tearDownProject(project)
  printTeardownErrors(errors)
  if (hasMethod(globalThis, STOP_KEY)) await callMethod(globalThis, STOP_KEY)
  // Throwing would skip the user's global teardown, and `--forceExit` overrides an exit code that is set earlier.
  if (errors.length > 0 && !run.watch && !run.watchAll) process.once('exit', () => (process.exitCode = 1))
}
