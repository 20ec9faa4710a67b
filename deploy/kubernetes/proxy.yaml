# Proxies that follow the control nodes of control.yaml, with the token from the secret that it describes.
# Add SIGNALBOX_TRUSTED_PROXIES with the addresses of your ingress, and SIGNALBOX_REDIS for shared limits and sessions.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: signalbox-proxy
spec:
  strategy:
    rollingUpdate: { maxUnavailable: 0 }
  selector:
    matchLabels: { app: signalbox-proxy }
  template:
    metadata:
      labels: { app: signalbox-proxy }
      annotations: { prometheus.io/scrape: 'true', prometheus.io/port: '9080' }
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      # The pause before the stop, and then --drain-timeout.
      terminationGracePeriodSeconds: 35
      securityContext:
        runAsNonRoot: true
        fsGroup: 1000
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: proxy
          image: signalbox:0.1.0
          args: [proxy]
          env:
            - name: SIGNALBOX_CONTROL
              value: http://signalbox-control:8848
            - name: SIGNALBOX_TOKEN
              valueFrom:
                secretKeyRef: { name: signalbox, key: proxy-token }
          ports:
            - { name: http, containerPort: 8080 }
            - { name: admin, containerPort: 9080 }
          readinessProbe:
            httpGet: { path: /ready, port: admin }
            periodSeconds: 2
          livenessProbe:
            httpGet: { path: /status, port: admin }
            initialDelaySeconds: 10
            timeoutSeconds: 5
          lifecycle:
            preStop:
              exec: { command: [sleep, '5'] }
          resources:
            requests: { cpu: 500m, memory: 192Mi }
            limits: { memory: 1Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: cache, mountPath: /data }
      volumes:
        - { name: cache, emptyDir: {} }
---
apiVersion: v1
kind: Service
metadata:
  name: signalbox-proxy
spec:
  selector: { app: signalbox-proxy }
  ports:
    - { name: http, port: 80, targetPort: http }
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: signalbox-proxy
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: signalbox-proxy }
  minReplicas: 3
  maxReplicas: 20
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: { type: Utilization, averageUtilization: 100 }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: signalbox-proxy
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app: signalbox-proxy }
