import { linkServices, type Obstacle } from "./graph.ts";
import { hasHadTurn, isReady, runOf, type Service } from "./service.ts";

/** Neighbours; true where the later of the two requires the earlier, false where it only follows. */
type Edges = ReadonlyMap<Service, boolean>;

/** A service that has neighbours. The counts save an event from looking at all of them. */
interface Vertex {
  readonly needs: Map<Service, boolean>;
  readonly dependents: Map<Service, boolean>;
  unmetNeeds: number;
  leavingDependents: number;
  /** What its neighbours' counts assume about it. */
  counted: Summary;
}

interface Summary {
  readonly ready: boolean;
  readonly hadTurn: boolean;
  readonly leaving: boolean;
}

const NO_EDGES: Edges = new Map();

/** Who waits for whom. All of it follows from the services' records. */
export class Dependencies {
  #vertices = new Map<Service, Vertex>();
  #obstacles = new Map<string, Obstacle>();

  /** Builds the edges and their counts anew. A disabled service takes part until it is down. */
  link(services: ReadonlyMap<string, Service>): void {
    const { needs, obstacles } = linkServices(
      [...services.values()].map(({ spec }) => spec),
      ({ name, position }) => {
        const service = services.get(name)!;
        return position !== "NO" || runOf(service) !== undefined || service.leaving;
      },
    );
    this.#obstacles = obstacles;
    this.#vertices = new Map();
    for (const [name, earlier] of needs) {
      const service = services.get(name)!, vertex = this.#vertexOf(service);
      for (const [needName, required] of earlier) {
        const need = services.get(needName)!, needVertex = this.#vertexOf(need);
        vertex.needs.set(need, required);
        needVertex.dependents.set(service, required);
        if (!meets(needVertex.counted, required)) vertex.unmetNeeds++;
        if (service.leaving) needVertex.leavingDependents++;
      }
    }
  }

  /** Brings the counts up to date with a service's record, and tells whose have changed. */
  update(service: Service, changed: (neighbour: Service) => void): void {
    const vertex = this.#vertices.get(service);
    if (!vertex) return;
    const was = vertex.counted, now = vertex.counted = summaryOf(service);
    if (now.ready !== was.ready || now.hadTurn !== was.hadTurn) {
      for (const [dependent, required] of vertex.dependents) {
        this.#vertices.get(dependent)!.unmetNeeds += +meets(was, required) - +meets(now, required);
        changed(dependent);
      }
    }
    if (now.leaving === was.leaving) return;
    for (const need of vertex.needs.keys()) {
      this.#vertices.get(need)!.leavingDependents += now.leaving ? 1 : -1;
      changed(need);
    }
  }

  /** Why a service cannot start until the configuration changes. */
  obstacleOf({ spec }: Service): Obstacle | undefined {
    return this.#obstacles.get(spec.name);
  }

  /** Whether nothing keeps a service from starting. */
  mayStart(service: Service): boolean {
    return !this.#vertices.get(service)?.unmetNeeds && !this.obstacleOf(service);
  }

  /** Whether all that must stop before a service have. */
  mayStop(service: Service): boolean {
    return !this.#vertices.get(service)?.leavingDependents;
  }

  /** The services that come after this one. */
  dependentsOf(service: Service): Edges {
    return this.#vertices.get(service)?.dependents ?? NO_EDGES;
  }

  /** The services that hold this one back. */
  unmetNeedsOf(service: Service): Service[] {
    return [...this.#vertices.get(service)?.needs ?? []]
      .filter(([need, required]) => !meets(summaryOf(need), required)).map(([need]) => need);
  }

  #vertexOf(service: Service): Vertex {
    let vertex = this.#vertices.get(service);
    if (vertex) return vertex;
    vertex = {
      needs: new Map(),
      dependents: new Map(),
      unmetNeeds: 0,
      leavingDependents: 0,
      counted: summaryOf(service),
    };
    this.#vertices.set(service, vertex);
    return vertex;
  }
}

function summaryOf(service: Service): Summary {
  return { ready: isReady(service), hadTurn: hasHadTurn(service), leaving: service.leaving };
}

function meets({ ready, hadTurn }: Summary, required: boolean): boolean {
  return required ? ready : hadTurn;
}
