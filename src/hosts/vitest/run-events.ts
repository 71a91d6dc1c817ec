import type { Reporter, TestProject } from 'vitest/node'
import { tearDownRun } from '../hooks/after-run.ts'
import { forkIfFew } from './pool.ts'
import type { Provided } from './provided.ts'
import { transformAhead } from './transform-ahead.ts'

/** Follows the runs of one project of scripts. Only a reporter is told of each, watch reruns too. */
export class RunEvents {
  /** No explorer or watcher is going to read the modules, so the main process need not plan the scripts. */
  isOnlyRunning = false
  readonly #provided: Provided

  constructor(provided: Provided) {
    this.#provided = provided
  }

  reporterFor(project: TestProject): Reporter {
    const { vitest } = project
    const { root, options, runFolder } = this.#provided
    return {
      onTestRunStart: (specifications) => {
        this.isOnlyRunning = !vitest.config.watch
        // These are all the shards' files, or with merged reports none that will run.
        if (vitest.config.shard || vitest.config.mergeReports) return
        const scripts = specifications.filter((each) => each.project === project)
        if (this.isOnlyRunning) forkIfFew(scripts, options)
        void transformAhead(scripts)
      },
      // This comes before any global setup is undone, so the server is still up.
      onTestRunEnd: async (modules) => {
        // A program may go on to parse what it has run.
        for (const each of this.isOnlyRunning ? modules : [])
          if (each.project === project) vitest.invalidateFile(each.moduleId)
        this.isOnlyRunning = false
        if (!(await tearDownRun(runFolder, options, root, (path) => project.import(path))))
          process.exitCode = 1
      },
    }
  }
}
